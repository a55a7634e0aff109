import os
import shutil

from filmscope.batch._provenance import fingerprint, work_key
from filmscope.settings import load_settings


def test_a_copy_keeps_the_fingerprint_and_other_bytes_change_it(tmp_path):
    first, copy = tmp_path / "a", tmp_path / "b"
    first.write_bytes(bytes(1_000_000))
    shutil.copy(first, copy)
    assert fingerprint([first]) == fingerprint([copy])
    copy.write_bytes(bytes(999_999) + b"x")
    assert fingerprint([first]) != fingerprint([copy])


def test_the_work_key_follows_the_input_the_settings_and_the_files_they_name(tmp_path):
    recording, dry = tmp_path / "a", tmp_path / "dry.png"
    recording.write_bytes(bytes(100))
    dry.write_bytes(b"1")
    settings = load_settings({"wall.reference": dry})
    keys = [work_key([recording], settings), work_key([recording], load_settings(settings, {"recording.fps": 1}))]
    assert work_key([recording], settings) == keys[0]
    dry.write_bytes(b"22")
    keys.append(work_key([recording], settings))
    os.utime(recording, (0, 0))
    keys.append(work_key([recording], settings))
    assert len(set(keys)) == 4
