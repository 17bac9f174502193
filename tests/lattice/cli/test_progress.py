from lattice.progress import watching


def test_a_log_has_each_tenth_that_is_passed_and_none_from_before_a_restart(capsys):
    with watching(200, "Step") as (show, _):
        for done in (131, 135, 190, 200):
            show(done)
    expected = [f"Step {step} of 200 done" for step in (140, 160, 180, 200)]
    assert capsys.readouterr().err.splitlines() == expected
