"""Show the effect first, and let it be taken back. January's bill is $900 a day, and $27,900 in all."""

import os

import pytest
from small_bench import FEBRUARY, JANUARY, SmallBench, bill_file, days_of, mws, visible_files, words

from shadow.disk import moves


@pytest.fixture
def bench(folder):
    bench = SmallBench(folder)
    bench.begin(mws(d19=12), version=1)
    return bench


@pytest.mark.parametrize("version", [None, 1, 2])
def test_a_partial_rebill_restates_only_its_days_with_or_without_a_version(bench, version):
    before = visible_files(bench.folder)
    asked = bench.offer(mws(days=slice(17, 20), d18=11, d20=13), version=version)
    assert "partial rebill" in words(asked)
    assert "This restates 18 to 20 January 2026. The month goes from -$27,960.00 to -$28,020.00." in words(asked)
    assert visible_files(bench.folder) == before
    bench.agree(asked)
    assert "-$28,020.00" in bench.show("/")
    assert ("version 2" in bench.close(), len(bench.page.select("[data-bill]"))) == (False, 2)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("bill.pdf", b"%PDF-1.7", "It is not a table"),
        ("bill.csv", b"a,b\n1,2\n", "No bill lines"),
        ("bill.csv", bill_file(mws(FEBRUARY)), "It is a bill of February 2026"),
        ("copy.csv", bill_file(mws(d19=12), 1), "filed already, as bill 1"),
        ("saved.csv", bill_file(mws(d19=12), 1).replace(b"\r", b""), "changes nothing"),
        ("advisory.csv", bill_file(mws(days=slice(20))), "the month has its statement"),
        ("other.csv", bill_file({("X-9", day): 5 for day in days_of(JANUARY)}), "another company's"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_and_changes_nothing(bench, name, content, cause):
    before = visible_files(bench.folder)
    assert cause in words(bench.drop({name: content}, f"/{JANUARY}/bill"))
    assert visible_files(bench.folder) == before


def fees(days, version=None):
    rows = "".join(f"{day},L-1,999,-5{f',{version}' * bool(version)}\n" for day in days_of(JANUARY)[days])
    return f"date,entity,code,value{',version' * bool(version)}\n{rows}".encode()


def test_a_rebill_of_one_code_takes_no_other_off_the_bill_unasked(bench):
    asked = bench.drop({"fees.csv": fees(slice(2), version=2)}, f"/{JANUARY}/bill")
    assert "no lines of code 701 for -$600.00" in words(asked)
    assert "tick that it did" in words(bench.agree(asked))
    assert "go" in bench.agree(asked, withdrawn="on")


def test_further_codes_are_added_unless_a_rebill_would_hide_some(bench):
    with (bench.folder / "shadow.toml").open("a") as settings:
        settings.write('[other_codes]\n999 = { name = "Fees", adds_to_total = true }\n')
    part = {"fees.csv": fees(slice(None))}, f"/{JANUARY}/bill"
    assert "to -$28,115.00" in words(bench.drop(*part))  # 31 days at $5
    bench.agree(bench.offer(mws(days=slice(17, 20))))
    assert "those lines would not count" in words(bench.drop(*part))


def test_the_bills_of_two_months_are_not_filed_under_one(bench):
    before, files = (
        visible_files(bench.folder),
        {"a.csv": bill_file(mws(days=slice(2))), "b.csv": bill_file(mws(FEBRUARY))},
    )
    assert "a.csv: It is a bill of January 2026" in words(bench.drop(files))
    assert visible_files(bench.folder) == before


def test_the_users_own_file_goes_to_files_even_from_close(bench):
    bench.drop({"items.csv": b"date,description,amount\n2026-01-31,Interest,-125\n"}, f"/{JANUARY}/bill")
    bench.close()
    assert bench.figure("#left") == -27_960 - 125


def test_a_journal_is_not_shown_as_that_of_a_later_bill_with_the_same_number(bench):
    bench.agree(bench.offer(mws()))
    bench.on_close("Write the journal")
    bench.agree(bench.on_close("Take back this bill"))
    bench.agree(bench.offer(mws(d1=11)))
    assert "It was written for a bill that has been taken back" in bench.close().partition("Bill 2")[0]


def test_an_earlier_version_is_refused(bench):
    bench.agree(bench.offer(mws(), version=3))
    assert "is at version 3 already" in words(bench.offer(mws(d1=11), version=2))


def test_it_asks_only_where_a_position_may_have_been_withdrawn(bench):
    of_one = {key: mw for key, mw in mws().items() if key[0] == "L-1"}
    asked = bench.offer(of_one)
    assert all(f"to -${total}.00" in words(asked) for total in ("27,900", "9,300"))
    assert "Say which" in words(bench.agree(asked))
    bench.agree(asked, kind="WHOLE")
    assert "-$9,300.00" in bench.show("/")


def test_a_statement_replaces_advisories_wherever_it_is_dropped_and_half_a_month_is_not_signed_as_whole(folder):
    bench = SmallBench(folder)
    bench.begin(mws(days=slice(15)), name="advisory_2026-01-16.csv", version=1)
    bench.on_close("Write the journal", format="csv")
    assert "checklist is not complete" in words(bench.sign())
    bench.sign(regardless="on")
    assert "with its checklist not complete" in bench.show("/")
    assert "an advisory is replaced by the whole month" in words(bench.offer(mws(days=slice(3, 5), d4=11)))
    bench.agree(bench.drop({"january.csv": bill_file(mws(), 1)}))
    assert "The bill is an advisory" not in bench.close().partition("Bills and journals")[0]
    assert (bench.figure("#posted"), bench.figure("#left")) == (-13_500, -14_400)
    bench.agree(bench.press("Take back this bill"))
    assert "is signed off" in bench.close()


class Killed(BaseException):
    pass


@pytest.mark.parametrize("failure", [PermissionError(13, "It is open in Excel"), Killed()], ids=["refused", "killed"])
@pytest.mark.parametrize("step", ["file", "take back"])
def test_a_step_that_fails_at_any_rename_never_happened(bench, monkeypatch, failure, step):
    bench.agree(bench.offer(mws(d5=11)))
    before, shown = visible_files(bench.folder), bench.close()
    for failing in range(20):
        asked = bench.offer(mws(days=slice(3), d2=11)) if step == "file" else bench.on_close("Take back this bill")
        renames = iter(range(99))

        def rename(source, target, renames=renames, failing=failing):
            if next(renames) == failing:
                raise failure
            os.replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(moves, "rename", rename)
            if isinstance(failure, Killed):  # so nothing is tidied up
                patch.setattr(bench.bench.staging, "discard", lambda stage: None)
            try:
                if "go" in bench.agree(asked):
                    break
            except Killed:
                bench = SmallBench(bench.folder)
        assert (visible_files(bench.folder), bench.close()) == (before, shown)
    assert 5 <= failing < 19


def test_a_second_workbench_takes_nothing_from_the_first(bench):
    waiting, stale = bench.offer(mws()), bench.offer(mws(d1=11))
    second = SmallBench(bench.folder)
    assert "go" in bench.agree(waiting)
    assert "-$27,900.00" in second.show("/")
    assert "has changed since" in words(bench.agree(stale))
