import subprocess
import sys


def mpremote(board, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", board.serial_port, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_mpremote_interrupts_the_program_and_copies_a_new_one(program, tmp_path):
    board = program("""
        machine.WDT(timeout=60_000)
        note("old")
        try:
            while True:
                machine.WDT(timeout=60_000)
                time.sleep(1)
        except KeyboardInterrupt:
            note("interrupted")
    """)
    board.notes(1)
    board.set_speed(1)  # or the watchdog bites at the prompt if the second mpremote is slow to start
    new = tmp_path / "main.py"
    new.write_text(f"import machine\nprint('NOTE', machine.reset_cause())\n# {'padding ' * 300}\n")
    done = mpremote(
        board, "cp", str(new), ":main.py", "+", "exec", "import os; print(os.uname().sysname); 1/0"
    )
    assert "esp32" in done.stdout
    assert "ZeroDivisionError" in done.stdout
    assert done.returncode == 1
    assert board.resets == ["soft"]
    assert board.read_files()["/main.py"] == new.read_bytes()
    assert board.notes(2) == ["old", "interrupted"]  # the soft reset did not run main.py
    with board.locked():
        assert board.board.chip.watchdog.timeout_ms == 60_000
    assert mpremote(board, "resume", "reset").returncode == 0
    assert board.notes(3)[2] == 2


def test_ctrl_c_ends_a_busy_loop(program):
    board = program("note(1)\nwhile True: pass")
    board.notes(1)
    assert mpremote(board, "resume", "eval", "6 * 7").stdout.strip() == "42"
