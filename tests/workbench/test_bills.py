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
        ("bill.csv", bill_file(mws(FEBRUARY)), "It is a bill of 1 to 28 February 2026"),
        ("copy.csv", bill_file(mws(d19=12), 1), "filed already, as bill 1"),
        ("saved.csv", bill_file(mws(d19=12), 1).replace(b"\r", b""), "the same lines"),
        ("advisory.csv", bill_file(mws(days=slice(20))), "the month has its statement"),
        ("other.csv", bill_file({("X-9", day): 5 for day in days_of(JANUARY)}), "another company's"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_and_changes_nothing(bench, name, content, cause):
    before = visible_files(bench.folder)
    assert cause in words(bench.drop({name: content}, f"/{JANUARY}/bill"))
    assert visible_files(bench.folder) == before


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
