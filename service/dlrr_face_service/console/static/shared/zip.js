// Packs files into a zip, which is how a folder travels in one request. Photos hardly shrink, so they are only stored.

const [LOCAL_HEADER, INDEX_ENTRY, END_OF_INDEX] = [0x04034b50, 0x02014b50, 0x06054b50];
const [VERSION, UTF8_NAMES, STORED, FIRST_DAY] = [20, 0x800, 0, 0x21];
export const MAX_FILES = 0xffff - 1;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** `files` is a list of up to MAX_FILES [path, file], under 4 GiB in all. */
export async function zip(files) {
  const [parts, index] = [[], []];
  let offset = 0;
  for (const [path, file] of files) {
    const name = new TextEncoder().encode(path);
    const data = await read(path, file);
    const description = [
      Uint16Array.of(VERSION, UTF8_NAMES, STORED, 0, FIRST_DAY),
      Uint32Array.of(crc32(new Uint8Array(data)), data.byteLength, data.byteLength),
      Uint16Array.of(name.length, 0),
    ];
    const entry = new Blob([Uint32Array.of(LOCAL_HEADER), ...description, name, data]);
    const noCommentOrAttributes = new Uint16Array(5);
    index.push(Uint32Array.of(INDEX_ENTRY), Uint16Array.of(VERSION), ...description);
    index.push(noCommentOrAttributes, Uint32Array.of(offset), name);
    parts.push(entry);
    offset += entry.size;
  }
  const list = new Blob(index);
  const counts = Uint16Array.of(0, 0, files.length, files.length);
  return new Blob([...parts, list, Uint32Array.of(END_OF_INDEX), counts, Uint32Array.of(list.size, offset), "\0\0"]);
}

export function read(path, file) {
  return file.arrayBuffer().catch(() => {
    throw new Error(`${path} cannot be read. If it was moved or changed, choose the folder again.`);
  });
}

export function crc32(bytes) {
  let crc = ~0;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return ~crc;
}
