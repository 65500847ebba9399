// A service that Lictor guards: node service.js 127.0.0.1:8000 127.0.0.1:7400

import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { credentials, makeClientConstructor } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const DEADLINE_MS = 2000;

const [address, sidecar] = process.argv.slice(2);
const proto = new URL("../../proto/lictor/v1/decision.proto", import.meta.url);
const service = /** @type {import("@grpc/grpc-js").ServiceDefinition} */ (
  loadSync(fileURLToPath(proto))["lictor.v1.DecisionService"]
);
const DecisionService = makeClientConstructor(service, "DecisionService");
const lictor = new DecisionService(sidecar, credentials.createInsecure());

/**
 * @param {string | string[] | undefined} user
 * @param {string} permission
 * @returns {Promise<number>} an HTTP status
 */
async function authorize(user, permission) {
  if (typeof user !== "string") return 401;
  const check = { org: "acme", principal: `user:${user}`, permission };
  return new Promise((resolve) => {
    /** @type {import("@grpc/grpc-js").requestCallback<{allowed?: boolean}>} */
    const answered = (error, answer) => {
      // No answer is never a yes.
      if (error) resolve(503);
      else resolve(answer?.allowed ? 200 : 403);
    };
    lictor.Check(check, { deadline: Date.now() + DEADLINE_MS }, answered);
  });
}

const { hostname, port } = new URL(`http://${address}`);
createServer(async (request, response) => {
  // The header stands in for your own authentication.
  // Never take a client's word for who it is.
  const status = await authorize(request.headers["x-user"], "doc:read");
  response.writeHead(status).end(status === 200 ? "the document\n" : "");
}).listen(Number(port), hostname);
