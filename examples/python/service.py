"""A service that Lictor guards: python service.py 127.0.0.1:8000 127.0.0.1:7400

docs/clients.md says how to generate the package lictor.v1.
"""

import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import grpc
from lictor.v1.decision_pb2 import CheckRequest, CheckResponse
from lictor.v1.decision_pb2_grpc import DecisionServiceStub

DEADLINE_SECONDS = 2

address, sidecar = sys.argv[1:]
# Without this option a unix: address would be sent as the authority, and refused.
channel = grpc.insecure_channel(sidecar, [("grpc.default_authority", "localhost")])
lictor = DecisionServiceStub(channel)


def authorize(user: str | None, permission: str) -> HTTPStatus:
    if not user:
        return HTTPStatus.UNAUTHORIZED
    check = CheckRequest(org="acme", principal=f"user:{user}", permission=permission)
    try:
        answer: CheckResponse = lictor.Check(check, timeout=DEADLINE_SECONDS)
    except grpc.RpcError:
        # No answer is never a yes.
        return HTTPStatus.SERVICE_UNAVAILABLE
    return HTTPStatus.OK if answer.allowed else HTTPStatus.FORBIDDEN


class Documents(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        # The header stands in for your own authentication.
        # Never take a client's word for who it is.
        status = authorize(self.headers["x-user"], "doc:read")
        self.send_response(status)
        self.end_headers()
        if status == HTTPStatus.OK:
            self.wfile.write(b"the document\n")


host, port = address.rsplit(":", 1)
ThreadingHTTPServer((host, int(port)), Documents).serve_forever()
