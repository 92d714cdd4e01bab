"""Decisions stay with their findings, a sign-off covers what its month read, and what is out of date says so."""

import shutil
import tomllib
import zipfile

import pytest
from small_bench import FEBRUARY, JANUARY, SmallBench, mws, words
from support import RELEASED

WRONG = mws(d10=17, d11=17)  # by $420


@pytest.fixture
def bench(folder):
    bench = SmallBench(folder)
    bench.begin(WRONG)
    return bench


def dispute(bench, month=JANUARY):
    bench.agree(bench.on_finding("Dispute", month=month, reason="We bid 10", ticket="D-1"))


def entries(bench):
    return tomllib.loads((bench.folder / "shadow.toml").read_text()).get("accepted", [])


def add_settings(bench, text):
    with (bench.folder / "shadow.toml").open("a") as settings:
        settings.write(text)


def test_a_dispute_is_edited_grows_is_accepted_and_withdrawn_as_one_finding_with_its_note(bench):
    bench.on_finding("Save the note", owner="Retail", text="See the bid log")
    dispute(bench)
    bench.agree(bench.on_finding("Save the changes", ticket="D-2"))
    bench.agree(bench.offer(mws(d10=17, d11=17, d12=17)))
    shown = bench.show(f"/{JANUARY}/findings")
    assert (len(bench.findings), "See the bid log" in shown) == (1, True)
    assert "Disputed, with $210.00 more open" in shown
    bench.agree(bench.on_finding("Dispute all of it"))
    assert [(one["ticket"], one["dollars"]) for one in entries(bench)] == [("D-2", -210)] * 3
    assert "1 finding that has grown" in bench.show("/")
    assert "D-2" in bench.close()
    assert "See the bid log" in bench.show(bench.page.select_one("#disputes a")["href"])
    bench.agree(bench.on_finding("Accept it instead"))
    assert ("Open disputes" in bench.close(), [one.get("status") for one in entries(bench)]) == (False, [None])
    bench.agree(bench.on_finding("Withdraw"))
    assert (entries(bench), "1 finding is open" in bench.close()) == ([], True)


def test_what_is_repaid_on_one_day_of_a_dispute_covers_no_growth_on_another(bench):
    dispute(bench)
    bench.agree(bench.offer(mws(d11=17)))
    assert "No finding is open" in bench.close()
    bench.agree(bench.offer(mws(d11=20)))
    assert "Disputed, with $90.00 more open" in bench.show(f"/{JANUARY}/findings")
    assert (
        "matches nothing"
        not in (bench.folder / JANUARY / "results/findings.json").read_text("utf-8").partition('"notices"')[2]
    )


def test_a_dispute_whose_days_move_apart_for_no_net_change(bench):
    dispute(bench)
    bench.agree(bench.offer(mws(d10=25, d11=9)))  # $450 against us, and $30 for us
    shown = bench.show(f"/{JANUARY}/findings")
    assert all(f"with ${added}.00 more open" in shown for added in (240, 30))


def test_a_note_stays_with_a_finding_that_grows_and_then_has_its_first_days_mended(bench):
    bench.on_finding("Save the note", text="See the bid log")
    for days in ({"d10": 17, "d11": 17, "d12": 17}, {"d12": 15}):
        bench.agree(bench.offer(mws(**days)))
    assert "See the bid log" in bench.show(f"/{JANUARY}/findings")


def test_each_part_of_an_accepted_finding_that_grows_names_its_own_days(bench):
    bench.agree(bench.on_finding("Accept", reason="Known"))
    bench.agree(bench.offer(mws(d10=17, d11=17, d12=17)))
    shown = bench.show(f"/{JANUARY}/findings")
    assert all(f"its part on {days} January" in shown for days in ("10 to 11", "12"))


def test_what_is_new_outlasts_the_users_own_clicks(bench):
    bench.agree(bench.offer(mws(d10=17, d11=17, d20=5)))
    bench.show(f"/{JANUARY}/findings")
    for id in bench.findings:
        bench.agree(bench.on_finding("Accept", id, reason="Known"))
    bench.run(JANUARY)
    for path in ("/", f"/{JANUARY}/findings"):
        assert "Since the last bill: 1 new finding. The bill has no new day. It restates 20 January" in bench.show(path)


@pytest.mark.parametrize("by_the_bill", [True, False])
def test_a_closed_finding_can_still_be_opened(bench, by_the_bill):
    (id,) = bench.findings
    bench.on_finding("Save the note", text="See the bid log")
    if by_the_bill:
        bench.agree(bench.offer(mws()))
    else:
        loads = bench.folder / JANUARY / "data/loads.csv"
        text = loads.read_text()
        for day in (10, 11):
            text = text.replace(f"{day}T02:00-05:00,10", f"{day}T02:00-05:00,17")
        loads.write_text(text)
        bench.run(JANUARY)
    bench.show(f"/{JANUARY}/findings?status=closed")
    assert bench.findings == [id]
    shown = bench.show(f"/{JANUARY}/findings/{id}")
    assert all(text in shown for text in ("Closed", "-420.00", "See the bid log", "How we worked it out"))


def test_a_packet_and_a_pack_that_are_out_of_date_cannot_be_sent(bench):
    dispute(bench)
    bench.on_close("Build the close pack")
    assert "D-1" in (bench.folder / JANUARY / "pack/summary.html").read_text("utf-8")
    bench.show(f"/{JANUARY}/findings")
    bench.press("Build a dispute packet")
    links = [f"/{JANUARY}/file/{name}" for name in ("packets/challenge.zip", "pack/summary.xlsx")]
    assert all(bench.get(link).data.startswith(b"PK") for link in links)
    bench.post("/undo")
    assert "out of date" in words(bench.press("Build a dispute packet"))  # from the page as it was
    assert "challenge.zip Out of date" in bench.show(f"/{JANUARY}/findings")
    assert "The close pack is out of date" in bench.close()
    assert all("should not be sent" in bench.get(link).text for link in links)


def test_nothing_about_another_month_changes_a_signed_one(bench):
    bench.sign(regardless="on")
    bench.begin(mws(FEBRUARY, d3=1), FEBRUARY)
    dispute(bench, FEBRUARY)
    add_settings(bench, '[other_codes]\n999 = { name = "New" }\n[ids]\nNew = "L-9"\n[groups.book]\nEast = "L-1"\n')
    assert "is signed off" in bench.close()
    assert "The results are of today's files" in bench.close()
    bench.run(JANUARY)
    assert "is signed off" in bench.close()
    add_settings(bench, "[locations]\nOurs = 61752\n")  # which only a check can tell
    assert "the settings changed since" in bench.close()
    bench.run(JANUARY)
    assert "is signed off" in bench.close()
    dispute(bench)
    assert "the settings changed since" in bench.close()


@pytest.mark.parametrize("moves", [{"a.csv": "c.csv", "b.csv": "a.csv", "c.csv": "b.csv"}, {"a.csv": "../bill/a.csv"}])
def test_a_file_under_another_name_or_role_changes_it(bench, moves):
    data = bench.folder / JANUARY / "data"
    for name in "ab":
        (data / f"{name}.csv").write_text(f"date,description,amount\n2026-01-05,Item {name},5\n")
    bench.run(JANUARY)
    bench.sign(regardless="on")
    for old, new in moves.items():
        (data / old).rename(data / new)
    assert "Changed since it was signed" in bench.show("/")


def test_the_archive_says_who_signed_and_a_sign_off_can_be_withdrawn(bench):
    bench.sign(regardless="on")
    (path,) = (bench.folder / JANUARY / "signed").glob("*.zip")
    with zipfile.ZipFile(path) as archive:
        text = archive.read("sign-off.txt").decode()
    assert f"signed off by The controller at {path.stem[-10:]}" in text
    assert "1 finding is open" in text
    bench.agree(bench.on_close("Withdraw the sign-off"))
    assert ("is signed off" in bench.close(), path.exists()) == (False, True)


@pytest.mark.parametrize("name", ["results/evidence.npz", "notes.json", ".shadow/index.json"])
def test_one_damaged_month_blocks_no_other(bench, name):
    bench.begin(mws(FEBRUARY), FEBRUARY)
    bench.show("/")
    (bench.folder / JANUARY / name).write_bytes(b"PK damaged")
    bench = SmallBench(bench.folder)
    assert "-$25,200.00" in bench.show("/")
    assert len(bench.page.select("article .failing")) == (not name.startswith("."))
    assert bench.on_close("Build the close pack", FEBRUARY) == {"go": ""}


def test_months_has_the_latest_twelve_and_a_link_to_the_rest(bench):
    for number in range(1, 13):
        (bench.folder / f"2025-{number:02d}").mkdir()
    assert "Show the 2 earlier months too" in bench.show("/")
    assert len(bench.page.select("article")) == 12
    assert "January 2025" in bench.show(bench.page.select_one("a[href$='?all']")["href"])


def test_a_folder_of_0_4_0_opens_whole_and_stays_signed(folder):
    """tests/released/README.md gives its figures."""
    shutil.copytree(RELEASED / "0.4.0/desk", folder)
    bench, month = SmallBench(folder), "2025-11"
    for _ in range(2):
        assert "Signed off by The controller" in bench.show("/")
        shown = bench.close(month)
        assert all(text in shown for text in ("-27,720.00", "-27,300.00", "D-1", "cannot tell whether this close pack"))
        assert (len(bench.page.select("[data-journal]")), bench.figure("#left")) == (2, 0)
        assert bench.figure("#posted") == -27_300 - 125
        assert all(bench.get(link["href"]).status_code == 200 for link in bench.page.select("a[href*='/file/']"))
        assert "Our bid was 10 MW." in bench.show(bench.page.select_one("#disputes a")["href"])
        add_settings(bench, '\n[[accepted]]\nreason = "December"\nfrom = 2025-12-01\nmax_dollars = 5\n')
        assert "challenge.zip" in bench.run(month)
    bench.agree(bench.on_close("Take back this bill", month))
    bench.close(month)
    assert bench.figure("#left") == -420
