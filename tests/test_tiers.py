from pathlib import Path

from support.tiers import QUICK_WITH_A_SESSION, SERVER_FIXTURES, SLOW_PATHS

TESTS = Path(__file__).parent


def test_just_the_tests_that_need_a_server_or_a_browser_are_retried_and_none_of_them_is_quick(request):
    assert not request.config.getoption("reruns")
    for item in request.session.items:
        needs_server = bool(SERVER_FIXTURES & set(item.fixturenames))
        assert bool(item.get_closest_marker("flaky")) == needs_server, item.nodeid
        assert item.get_closest_marker("slow") or not needs_server, item.nodeid


def test_the_run_names_each_test_that_was_retried(request):
    assert "R" in request.config.getoption("reportchars")


def test_the_slow_paths_exist():
    assert [path for path in (*SLOW_PATHS, *QUICK_WITH_A_SESSION) if not (TESTS / path).exists()] == []
