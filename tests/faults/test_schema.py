"""schemathesis sends what the OpenAPI document allows, and what it does not."""

import base64
import json
import re
import sys
from pathlib import Path

from rig import expect
from web import run


def test_no_request_causes_a_server_error(make_server, database_url, full):
    server = make_server(database_url)
    server.add_members(["mira", "noor"])
    server.start()
    site = expect(201, server.register_site("wiki", server.sign_in("mira"))).json
    basic = base64.b64encode(f"{site['client_id']}:{site['client_secret']}".encode()).decode()
    real = {"user": "noor", "role": "board", "client": site["client_id"]}
    real["id"] = server.user("mira")["id"]

    def explore(parameters, *options):
        lines = [f'"path.{name}" = {json.dumps(value)}' for name, value in parameters.items()]
        config = f"""
            headers = {{ Authorization = "Bearer {server.key}" }}
            parameters = {{ {", ".join(lines)} }}
            [[operations]]
            include-path-regex = "^/api/v1/site/"
            headers = {{ Authorization = "Basic {basic}" }}
        """
        (server.folder / "schemathesis.toml").write_text(config)
        output = run(
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"http://127.0.0.1:{server.port}/api/v1/openapi.json",
            *("--checks", "not_a_server_error", "--seed", "1", "--no-color"),
            *("--request-timeout", "60", "--suppress-health-check", "all"),
            *(
                ["--max-examples", "200"]
                if full
                else ["--max-examples", "5", "--phases", "fuzzing"]
            ),
            *options,
            cwd=server.folder,
        )
        assert "Authentication failed" not in output, output
        print(re.search(r"\d+ generated.*", output)[0])

    # With names that exist, requests get past the first look-up.
    explore(real, "--exclude-operation-id", "users_delete")
    if full:
        explore({})
    assert "request failed" not in server.process.log.read_text()
