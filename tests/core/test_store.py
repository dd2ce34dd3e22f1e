"""The DEM cache's files."""

from gravity_plugin.core.store import Store


def test_records_last_until_their_dem_changes(tmp_path):
    def read(state, **new):
        store = Store(tmp_path, 1e6, print)
        store.records("dem", state).put(new)
        found = store.records("dem", state).get(["a", "b"])
        store.close()
        return found

    assert read("first", a=b"one") == read("first") == [b"one", None]
    assert read("second", b=b"two") == [None, b"two"]
    assert len(list(tmp_path.iterdir())) == 1
