"""Threads, forks, signals and memory."""

import io
import lzma
import multiprocessing
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from samples import text

import lzw


def run_script(source, *arguments):
    """Runs source in an interpreter of its own, and returns what it prints."""
    command = [
        sys.executable,
        "-Wignore::DeprecationWarning",
        "-c",
        textwrap.dedent(source),
        *arguments,
    ]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def lets_another_thread_run(call):
    go = threading.Event()
    has_run = []
    threading.Thread(target=lambda: has_run.append(go.wait())).start()
    go.set()
    return any(call() and has_run for _ in range(1000))


@pytest.mark.parametrize("format", ["lzw", "z", "tiff"])
def test_the_gil_is_released(format):
    data = text(1_000_000)
    packed = lzw.compress(data, format=format)
    out = bytearray(len(data))
    interval = sys.getswitchinterval()
    # No thread is made to give up the GIL, so the other one runs only if the call lets it.
    sys.setswitchinterval(1000)
    try:
        for call in [
            lambda: lzw.compress(data, format=format),
            lambda: lzw.decompress(packed, format=format),
            lambda: lzw.decompress_into(packed, out, format=format),
            lambda: lzw.LZWDecompressor(format=format).decompress(packed),
            lambda: lzw.open(io.BytesIO(packed), format=format).read(len(data)),
        ]:
            assert lets_another_thread_run(call)
    finally:
        sys.setswitchinterval(interval)


def test_threads_may_share_a_file():
    records = [b"%07d\n" % number * 500 for number in range(1000)]
    target = io.BytesIO()
    with ThreadPoolExecutor(4) as pool:
        with lzw.open(target, "w", block_size="64K") as writer:
            list(pool.map(writer.write, records))
        reader = lzw.open(io.BytesIO(target.getvalue()))
        assert sorted(pool.map(reader.read, [4000] * 1000)) == records


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_threads_get_each_line_once_and_whole(mode):
    lines = [f"line {number}\n" for number in range(200_000)]
    packed = lzw.compress("".join(lines).encode(), block_size="16K")
    file = lzw.open(io.BytesIO(packed), mode)
    with ThreadPoolExecutor(4) as pool:
        found = [line for part in pool.map(list, [file] * 4) for line in part]
    assert sorted(line if mode == "rt" else line.decode() for line in found) == sorted(lines)


@pytest.mark.parametrize(("module", "name"), [(lzma, "a.xz"), (lzw, "a.lzw"), (lzw, "a.Z")])
@pytest.mark.parametrize(
    "script",
    [
        "logging.basicConfig(stream=m.open(path, 'wt'), format='%(msg)s'); logging.error('hello')",
        "os.kept = m.open(path, 'wb'); os.kept.write(b'hello\\n')",
        "file = m.open(path, 'wt'); file.write('hel'); last.append(lambda: file.write('lo\\n'))",
    ],
)
def test_a_file_that_is_open_at_exit_is_completed(tmp_path, module, name, script):
    start = f"""
        import atexit, logging, os, sys
        last = []
        atexit.register(lambda: [call() for call in last] and file.close())
        import {module.__name__} as m
        path = sys.argv[1]
        {script}
    """
    run_script(start, tmp_path / name)
    assert module.open(tmp_path / name).read() == b"hello\n"


@pytest.mark.parametrize("name", ["a.lzw", "a.Z"])
@pytest.mark.parametrize("wrapper", ["io.TextIOWrapper", "io.BufferedWriter"])
def test_so_is_one_under_a_wrapper_that_holds_data(tmp_path, wrapper, name):
    script = f"""
        import io, lzw, sys
        cycle = lambda: 0
        file = {wrapper}(lzw.open(sys.argv[1], "wb"))
        file.write("hello" if isinstance(file, io.TextIOBase) else b"hello")
    """
    run_script(script, tmp_path / name)
    assert lzw.open(tmp_path / name).read() == b"hello"


def test_a_subclass_is_closed_at_exit(tmp_path):
    script = """
        import lzw, sys
        class Signed(lzw.LZWFile):
            def close(self):
                self.write(b"the end")
                super().close()
        file = Signed(sys.argv[1], "w")
    """
    run_script(script, tmp_path / "a.lzw")
    assert lzw.open(tmp_path / "a.lzw").read() == b"the end"


@pytest.mark.parametrize("format", ["lzw", "z", "tiff"])
@pytest.mark.parametrize("content", ["", "hello"])
@pytest.mark.parametrize(
    "keep",
    ["cycle = lambda: 0", "Thread(target=lambda file=file: Event().wait(), daemon=True).start()"],
)
def test_so_is_one_that_is_finalised_late_or_never(tmp_path, format, content, keep):
    script = f"""
        import lzw, sys
        from threading import Event, Thread
        file = lzw.open(open(sys.argv[1], "wb"), "wt", format={format!r})
        file.write({content!r})
        {keep}
    """
    run_script(script, tmp_path / "a")
    assert lzw.open(tmp_path / "a", "rt", format=format).read() == content


@pytest.mark.parametrize("mode", ["rb", "rt", "wb"])
def test_daemon_threads_do_not_abort_the_exit(mode):
    script = f"""
        import io, lzw, threading, time
        class Slow(io.BytesIO):
            def read(self, size):
                time.sleep(0.0001)
                return super().read(size)
            def write(self, data):
                time.sleep(0.0001)
        def work():
            while True:
                with lzw.open(Slow(lzw.compress(b"hello")), {mode!r}) as file:
                    file.read() if file.readable() else file.write(b"hello")
        for _ in range(4):
            threading.Thread(target=work, daemon=True).start()
        time.sleep(0.05)
    """
    for _ in range(3):
        assert run_script(script) == []


@pytest.mark.parametrize("handler", ["raise KeyboardInterrupt", "file.close(); raise SystemExit"])
@pytest.mark.parametrize(
    ("mode", "level", "repeat"), [("wb", 3, 1), ("wt", 3, 1), ("wb", 5, 20), ("wb", 1, 600_000)]
)
def test_a_signal_costs_no_write_that_was_accepted(tmp_path, handler, mode, level, repeat):
    script = f"""
        import lzw, signal, sys
        def handle(*_):
            {handler}
        signal.signal(signal.SIGALRM, handle)
        line = "one line\\n" * {repeat}
        record = line if "t" in {mode!r} else line.encode()
        for trial in range(1, 15):
            accepted = 0
            try:
                with lzw.open(sys.argv[1], {mode!r}, {level}, block_size="64K") as file:
                    signal.setitimer(signal.ITIMER_REAL, 0.002 * trial)
                    while True:
                        accepted += file.write(record)
            except (KeyboardInterrupt, SystemExit):
                pass
            coder = lzw.LZWDecompressor()
            content = coder.decompress(open(sys.argv[1], "rb").read())
            assert len(content) >= accepted
            assert not (coder.eof and len(content) % len(line))
    """
    run_script(script, tmp_path / "log.lzw")


@pytest.mark.parametrize(("module", "options"), [(lzma, ""), (lzw, "threads=1")])
def test_a_daemonized_child_can_close_its_parents_file(tmp_path, module, options):
    script = f"""
        import {module.__name__} as m, os, sys
        file = m.open(sys.argv[1], "wb", {options})
        file.write(b"hello")
        if os.fork() == 0:
            file.close()
        else:
            os.wait()
        os._exit(0)
    """
    run_script(script, tmp_path / "a")
    assert module.open(tmp_path / "a").read() == b"hello"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_child_that_only_exits_leaves_its_parents_file_alone(tmp_path, threads):
    script = f"""
        import lzw, os, sys
        def main():
            file = lzw.open(sys.argv[1], "wt", threads={threads})
            file.write("hello")
            if os.fork() == 0:
                sys.exit()
            os.wait()
        main()
    """
    run_script(script, tmp_path / "a")
    assert lzw.open(tmp_path / "a").read() == b"hello"


def test_a_child_does_not_wait_for_a_thread_that_stayed_in_its_parent():
    script = """
        import lzw, os, threading
        has_entered = threading.Event()
        class Stuck:
            def read(self, size):
                has_entered.set()
                threading.Event().wait()
        file = lzw.open(Stuck())
        threading.Thread(target=file.read, daemon=True).start()
        has_entered.wait()
        if os.fork() == 0:
            try:
                file.read()
            except RuntimeError:
                print("refused")
        else:
            os.wait()
    """
    assert run_script(script) == ["refused"]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_pool_of_forked_workers_and_their_errors():
    data = text(3_000_000)
    packed = lzw.compress(data, block_size="256K", threads=2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(lzw.decompress, [packed] * 3).get(120) == [data] * 3
        with pytest.raises(lzw.TruncatedError) as caught:
            pool.apply_async(lzw.decompress, [packed[:99]]).get(120)
    assert caught.value.offset == 99


def test_streams_that_are_open_across_a_fork(tmp_path):
    script = """
        import io, lzw, os, random, sys
        data = random.Random(1).randbytes(1000).hex().encode() * 3000
        options = {"block_size": "256K", "threads": 2}
        reader = lzw.open(io.BytesIO(lzw.compress(data, **options)), threads=2)
        reader.read(1_000_000)
        compressor = lzw.LZWCompressor(**options)
        packed = compressor.compress(data)
        writers = [lzw.open(name, "w", **options) for name in sys.argv[1:]]
        writers[0].write(data)

        if os.fork() == 0:
            assert reader.read() == data[1_000_000:]
            for end in [compressor.flush, writers[0].close]:
                try:
                    end()
                except RuntimeError:
                    print("refused")
            writers[1].close()
            sys.exit()
        assert os.wait()[1] == 0

        assert reader.read() == data[1_000_000:]
        assert lzw.decompress(packed + compressor.flush()) == data
        writers[1].write(data)
        for writer, name in zip(writers, sys.argv[1:]):
            writer.close()
            assert lzw.open(name).read() == data
    """
    assert run_script(script, tmp_path / "used.lzw", tmp_path / "unused.Z") == ["refused"] * 2


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize("name", ["shared.lzw", "shared.Z"])
def test_a_forked_reader_does_not_move_its_parents_file(tmp_path, name, threads):
    script = """
        import lzw, os, random, sys
        data = random.Random(1).randbytes(4_000_000)
        with lzw.open(sys.argv[1], "w", block_size="64K") as file:
            file.write(data)
        reader = lzw.open(sys.argv[1], threads=int(sys.argv[2]))
        reader.read(1000)
        if os.fork() != 0:
            assert os.wait()[1] == 0
        print(reader.read() == data[1000:])
    """
    assert run_script(script, tmp_path / name, threads) == ["True", "True"]


@pytest.mark.parametrize(
    "call",
    [
        "lzw.compress(endless)",
        "lzw.compress(endless, level=9)",
        "lzw.compress(endless, level=5, block_size='1M')",
        "lzw.LZWCompressor(format='z').compress(endless)",
        "lzw.open(Endless()).seek(1 << 60)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_minutes(call):
    script = f"""
        import lzw, mmap, os, signal, threading
        # Pages that are only read take no memory.
        endless = mmap.mmap(-1, 1 << 40, flags=mmap.MAP_PRIVATE, prot=mmap.PROT_READ)

        class Endless:
            frame = lzw.compress(bytes(1 << 24))
            def read(self, size):
                return self.frame

        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            {call}
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run_script(script) == ["stopped"]


def test_streaming_takes_little_memory_and_too_much_output_is_a_memory_error(tmp_path):
    script = """
        import lzw, resource, sys
        with lzw.open(sys.argv[1], "w", threads=2) as file:
            for _ in range(1024):
                file.write(bytes(1 << 20))
        with lzw.open(sys.argv[1], threads=2) as file:
            print(sum(map(len, iter(lambda: file.read(1 << 20), b""))))
        print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])

        resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
        try:
            lzw.open(sys.argv[1], threads=1).read()
        except MemoryError:
            print("refused")
    """
    size, peak_kib, outcome = run_script(script, tmp_path / "zeros.lzw")
    assert (int(size), outcome) == (1 << 30, "refused")
    assert int(peak_kib) < 100 << 10
