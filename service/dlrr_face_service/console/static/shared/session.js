// Who is using the console. The service enforces roles; this only keeps refused controls out of sight.

const ROLES = ["identify", "enroll", "admin"];

export const session = { identity: null };

export function may(role) {
  return ROLES.indexOf(session.identity?.role) >= ROLES.indexOf(role);
}
