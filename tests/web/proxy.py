"""A reverse proxy that serves an application under a sub-path, and nothing beside it."""

import socket
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import uvicorn


@contextmanager
def behind_proxy(application, prefix, *, strips, asgi_root_path=""):
    """Gives the addresses of the proxy and of the server behind it, both without the prefix."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(f"{prefix}/"):
                return self.send_error(418, "Outside the prefix")
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            path = self.path.removeprefix(prefix) if strips else self.path
            with closing(HTTPConnection(*listener.getsockname())) as upstream:
                upstream.request(self.command, path, body, dict(self.headers))
                reply = upstream.getresponse()
                self.send_response_only(reply.status)
                for name, value in reply.getheaders():
                    if name != "transfer-encoding":
                        self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply.read())

        do_GET = do_POST = do_PUT = forward

    server = uvicorn.Server(uvicorn.Config(application, lifespan="off", log_config=None, root_path=asgi_root_path))
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threads = [
            threading.Thread(target=server.run, args=([listener],)),
            threading.Thread(target=proxy.serve_forever, args=(0.05,)),
        ]
        for thread in threads:
            thread.start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}", f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            proxy.shutdown()
            for thread in threads:
                thread.join()
