"""Replays AuthZEN interoperability requests: authzen.py LICTOR DATA_FOLDER

The roles are those of examples/authzen/todo.yaml. The people are the data's own, as
the table in its README lists them.
"""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

FLAGS = [
    "--listen=127.0.0.1:0",
    "--authzen-listen=127.0.0.1:0",
    "--authzen-map=owner=resource.properties.ownerID",
    "--authzen-owner-kind=user",
    "--authzen-subject-type=identity=user",
]


def policy(data: Path) -> str:
    requests = (data / "authzen-todo.json").read_text()
    table = (data / "README.md").read_text()
    principals: list[dict[str, object]] = []
    bindings: list[dict[str, str]] = []
    for start, email, roles in re.findall(r"\| `(\w+)` \| (\S+@\S+) \| (.+) \|", table):
        (subject,) = set(re.findall(rf'"({start}\w+)"', requests))
        principals.append({"id": f"user:{email}", "aliases": [f"user:{subject}"]})
        for role in roles.split(", "):
            bindings.append({"principal": f"user:{email}", "role": role})
    head = Path("examples/authzen/todo.yaml").read_text().split("principals:")[0]
    return f"{head}principals: {json.dumps(principals)}\nbindings: {json.dumps(bindings)}\n"


def ask(url: str, body: object) -> Any:
    headers = {"content-type": "application/json"}
    request = urllib.request.Request(url, json.dumps(body).encode(), headers)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=60) as response:
        return json.load(response)


def replay(file: Path, address: str) -> bool:
    right, total = 0, 0
    for endpoint, cases in json.loads(file.read_text()).items():
        for case in cases:
            answer = ask(f"http://{address}/access/v1/{endpoint}", case["request"])
            each = [
                {"decision": it["decision"]} for it in answer.get("evaluations", [])
            ]
            total += 1
            if (each or answer["decision"]) == case["expected"]:
                right += 1
            else:
                print(f"wrong: {case} got {answer}")
    print(f"{file.name}: {right} of {total}")
    return right == total > 0


def main(lictor: str, data: Path) -> bool:
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(policy(data))
        file.flush()
        command = [lictor, "serve", f"--policy={file.name}", *FLAGS]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                lines = (line for line in server.stderr or [] if "AuthZEN on" in line)
                address = next(lines).split()[-1]
                files = [data / "authzen-todo.json", data / "authzen-gateway.json"]
                passed = [replay(it, address) for it in files]
                return all(passed)
            finally:
                server.terminate()


sys.exit(0 if main(sys.argv[1], Path(sys.argv[2])) else 1)
