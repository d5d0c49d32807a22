"""The Lambda function for jobs that need Python.

Lambda's Node runtime has no Python, so this function has the Python runtime and brings Node along. The work is that of
any other worker, which starts its interpreters just as it does on a laptop.
"""

import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from typing import Any

ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


def node() -> str:
    bundled = os.path.join(ROOT, "node")
    if os.access(bundled, os.X_OK):
        return bundled
    # A bundle that was zipped on Windows marks nothing as a program.
    copy = os.path.join(tempfile.gettempdir(), "headrace-node")
    if not os.access(copy, os.X_OK):
        shutil.copyfile(bundled, copy)
        os.chmod(copy, 0o755)
    return copy


def handler(event: object, context: Any) -> object:
    deadline = round(time.time() * 1000) + context.get_remaining_time_in_millis()
    with tempfile.NamedTemporaryFile() as outcome:
        command = [node(), os.path.join(ROOT, "invocation.js"), json.dumps(event), str(deadline), outcome.name]
        code = subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode
        told = json.loads(outcome.read() or "{}")
    if "result" in told:
        return told["result"]
    ending = f"by {signal.Signals(-code).name}" if code < 0 else f"with exit code {code}"
    raise RuntimeError(told.get("error", f"Node ended {ending}."))
