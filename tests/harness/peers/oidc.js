// A real OpenID provider on loopback: node oidc.js PORT CLIENT_JSON PEOPLE_FILE.
// The file gives each subject's claims, and is read at each login. Any password will do.

import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, client, peopleFile] = process.argv.slice(2);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [JSON.parse(client)],
  claims: { openid: ["sub"], profile: ["name", "preferred_username", "groups"], email: ["email"] },
  conformIdTokenClaims: false,
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ ...JSON.parse(readFileSync(peopleFile))[sub], sub }) }),
  // The library's own pages load a font from the internet.
  renderError: (context, out) => (context.body = out),
  async loadExistingGrant({ oidc }) {
    const grant = new provider.Grant({ clientId: oidc.client.clientId, accountId: oidc.session.accountId });
    grant.addOIDCScope("openid profile email");
    await grant.save();
    return grant;
  },
});

provider.use(async (context, next) => {
  if (!context.path.startsWith("/interaction/")) return next();
  if (context.method === "GET") {
    context.body = "<!doctype html><form method=post><input name=login><button>Sign in</button></form>";
  } else {
    const accountId = new URLSearchParams(await text(context.req)).get("login");
    context.redirect(await provider.interactionResult(context.req, context.res, { login: { accountId } }));
  }
});
provider.listen(Number(port), "127.0.0.1");
