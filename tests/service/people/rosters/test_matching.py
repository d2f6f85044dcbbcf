import pytest

from tests.service.people.rosters.samples import folder_of, read, read_sheet, told

NAMESAKES = "id,name,department\n101,John Smith,Sales\n102,John Smith,IT"


@pytest.mark.parametrize(
    "path",
    [
        *("1042.jpg", "1042_2.JPG", "1042/1.jpg", "photos/1042.jpg", "Sales/Ada O'Neil/2024/1.jpg"),
        *("ada_oneil.png", "Ada O’Neil (2).jpg", "1042 - Ada O'Neil.jpg", "Ada_ONeil_1042.jpg"),
    ],
)
def test_a_photo_is_found_by_id_or_by_name(path):
    roster, photos = read_sheet("id,name\n1042,Ada O'Neil", path)
    assert (photos, roster.problems) == ({"1042": [path]}, ())


@pytest.mark.parametrize("path", ["00042.jpg", "Muller, Jose.jpg"])
def test_another_spelling_is_taken_with_a_warning(path):
    roster, photos = read_sheet("id,name\n42,José Müller", path)
    assert photos == {"42": [path]}
    assert "spelt otherwise" in told(roster)


def test_an_exact_name_is_never_given_to_a_similar_one():
    assert read_sheet("name\nKim Lee\nLee Kim", "Kim Lee.jpg")[1] == {"Kim Lee": ["Kim Lee.jpg"], "Lee Kim": []}


@pytest.mark.parametrize("pair", [("101.jpg", "102.jpg"), ("Sales/John Smith.jpg", "IT/John Smith.jpg")])
def test_namesakes_are_told_apart_by_id_or_department(pair):
    assert read_sheet(NAMESAKES, *pair)[1] == {"101": [pair[0]], "102": [pair[1]]}


def test_a_photo_that_fits_two_namesakes_goes_to_neither():
    roster, photos = read_sheet(NAMESAKES, "John Smith.jpg", "John Smith 2.jpg")
    assert photos == {"101": [], "102": []}
    assert [problem.row for problem in roster.problems if "fits rows 2 and 3" in problem.cause] == [2, 3]


def test_a_namesake_whose_row_is_left_out_does_not_pass_his_photo_on():
    roster, photos = read_sheet(
        "id,name,end\n101,John Smith,\n102,John Smith,soon\n,Al Li,\n103,Al Li,", "John Smith.jpg", "Al Li.jpg"
    )
    assert photos == {"101": [], "103": []}
    assert "fits rows 2 and 3" in told(roster)


def test_namesakes_without_ids_are_left_out():
    roster, photos = read_sheet("name,photo\nJohn Smith,a.jpg\nJohn Smith,b.jpg\nAda,c.jpg\nAda,c.jpg", "c.jpg")
    assert (photos, roster.complete) == ({"Ada": ["c.jpg"]}, False)
    assert "Rows 2 and 3 both have the name 'John Smith'" in told(roster)


def test_one_name_in_two_folders_is_not_guessed():
    roster, photos = read_sheet("name\nJohn Smith", "North/John Smith.jpg", "South/John Smith.jpg")
    assert photos == {"John Smith": []}
    assert "Both North/John Smith.jpg and South/John Smith.jpg" in told(roster)


@pytest.mark.parametrize("stranger", [["Zed/1.jpg", "Zed/2.jpg"], ["Zed/2.jpg"]])
def test_numbered_photos_in_someones_folder_are_not_ids(stranger):
    roster, photos = read_sheet("id,name\n1,Ada\n2,Bob", "Ada/1.jpg", "Ada/2.jpg", *stranger)
    assert photos == {"1": ["Ada/1.jpg", "Ada/2.jpg"], "2": []}
    assert "row 3: No photo was found for '2'" in told(roster)
    assert "Zed/2.jpg: It belongs to nobody" in told(roster)


def test_small_ids_are_found_in_a_folder_of_everyone():
    assert read_sheet("id\n1\n2", "photos/1.jpg", "photos/2.jpg")[1] == {"1": ["photos/1.jpg"], "2": ["photos/2.jpg"]}


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("A.JPG", ["a.jpg"]),
        ("b", ["more/b.jpg"]),
        (r"C:\HR\more\b.jpg", ["more/b.jpg"]),
        ('"a.jpg, b.jpg"', ["a.jpg", "more/b.jpg"]),
        ("Ada", ["Ada/1.jpg"]),
        ("1.jpg", []),
        ("Cy/1.jpg", []),
    ],
)
def test_a_cell_names_files_or_a_folder(cell, expected):
    assert read_sheet(f"id,photo\n7,{cell}", "a.jpg", "more/b.jpg", "Ada/1.jpg", "Bob/1.jpg")[1] == {"7": expected}


def test_rows_with_one_id_add_up_but_a_shared_photo_is_nobodys():
    sheet = "id,group,photo\n7,Lab,a.jpg\n7,Sales,b.jpg\n8,,none.jpg\n9,,none.jpg"
    roster, photos = read_sheet(sheet, "a.jpg", "b.jpg", "none.jpg")
    assert (photos, roster.people[0].groups) == ({"7": ["a.jpg", "b.jpg"], "8": [], "9": []}, ("Lab", "Sales"))


def test_a_cell_cannot_reach_outside_the_sheets_folder(tmp_path):
    folder_of(tmp_path, "outside.jpg", "hr/staff.csv")
    (tmp_path / "hr/staff.csv").write_text(f"id,photo\n1,../outside.jpg\n2,{tmp_path}/outside.jpg")
    roster, photos = read(tmp_path / "hr/staff.csv")
    assert photos == {"1": [], "2": []}
    assert "row 2: Among the photos, no file is called '../outside.jpg'" in told(roster)


def test_a_missing_column_of_photos_is_named_once():
    roster, _ = read_sheet("id\n101\n102", "Ada Lovelace.jpg")
    assert [problem.cause[:29] for problem in roster.problems] == ["No photo was found for anyone"]
