"""The example, run by the real OpenEvolve. A loopback server stands in for the language model."""

import importlib.util
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml

EXAMPLE = Path(__file__).parents[2] / "examples" / "openevolve_operator"
EDITS = [
    ("class Evolved(Operator):", "class Evolved(Operatr):"),
    ("        if first != second:", "        if first < second:"),
]


@pytest.fixture
def language_model():
    prompts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            old, new = EDITS[len(prompts)]
            prompts.append(request["messages"][-1]["content"])
            edit = f"<<<<<<< SEARCH\n{old}\n=======\n{new}\n>>>>>>> REPLACE"
            body = json.dumps({"choices": [{"message": {"role": "assistant", "content": edit}}]})
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/v1", prompts
        server.shutdown()


@pytest.mark.skipif(not importlib.util.find_spec("openevolve"), reason="needs the extra openevolve")
def test_openevolve_scores_what_the_model_proposes_and_tells_it_why(language_model, tmp_path):
    address, prompts = language_model
    config = yaml.safe_load((EXAMPLE / "config.yaml").read_text())
    config["llm"]["api_base"] = address
    config |= {"max_iterations": 2, "checkpoint_interval": 2, "database": {"num_islands": 1}}
    config["evaluator"]["parallel_evaluations"] = 1
    small = {"jit": False, "max_effort": 50_000, "seeds": [1], "only": ["*_200"]}
    config["evaluator"]["evaluator_args"] |= small
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    files = [EXAMPLE / "first_operator.py", EXAMPLE / "evaluator.py"]
    done = subprocess.run(
        [sys.executable, "-m", "openevolve.cli", *files, "-c", "config.yaml", "-o", "evolution"],
        cwd=tmp_path,
        env=os.environ | {"OPENAI_API_KEY": "none", "no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert len(prompts) == 2 and "mostly in evolved.random_move" in prompts[0]
    stored = tmp_path.glob("evolution/checkpoints/checkpoint_2/programs/*.json")
    programs = [json.loads(path.read_text()) for path in stored]
    (edited,) = (each for each in programs if "first < second" in each["code"])
    assert edited["metrics"]["combined_score"] > 0
    assert "combined_score=0.0000" in done.stderr
    assert "Operatr" not in (tmp_path / "evolution/best/best_program.py").read_text()
    assert len(list(tmp_path.glob("baseline_runs/runs/*.json"))) == 1
