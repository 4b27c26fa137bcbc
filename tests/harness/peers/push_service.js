// web-push-testing, as a browser's push service: node push_service.js PORT

import { Server } from "node:net";

// By itself it would listen on every interface.
const listen = Server.prototype.listen;
Server.prototype.listen = function (port, ready) {
  return listen.call(this, port, "127.0.0.1", ready);
};

await import("web-push-testing/src/bin/server.js");
