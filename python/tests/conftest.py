import os
import shutil
import subprocess

import pytest

KEY = "a-key-that-is-only-for-these-tests"


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    binary = os.environ.get("RAMAL_BINARY") or shutil.which("ramal")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAMAL_")}
    with subprocess.Popen(
        [binary, "serve", "--listen", "127.0.0.1:0", "--log", "warn"],
        cwd=tmp_path_factory.mktemp("server"),
        env=environment | {"RAMAL_API_KEY": KEY},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            line = next(line for line in process.stdout if line.startswith("ramal is listening on "))
            yield {"url": line.split()[-1], "api_key": KEY}
        finally:
            process.terminate()


@pytest.fixture(params=["binary", "server"])
def via(request):
    """The arguments for each way of making the call."""
    return request.getfixturevalue("server") if request.param == "server" else {}
