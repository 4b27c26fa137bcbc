// The service worker. It keeps one whole release, so the app opens at once on any network or none.
// A new release changes the next line, which makes the browser install this script again.
const CACHE = "mas-phone-{{ release }}";
const FILES = {{ files|safe }};

self.addEventListener("install", (event) => event.waitUntil(install()));
self.addEventListener("activate", (event) => event.waitUntil(activate()));

self.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (event.request.method === "GET" && origin === location.origin && FILES.includes(pathname)) {
    event.respondWith(kept(pathname, event.request));
  }
});

async function install() {
  const cache = await caches.open(CACHE);
  // All or nothing: if one file cannot be had, the release before stays in use.
  await cache.addAll(FILES.map((path) => new Request(path, { cache: "reload" })));
  await self.skipWaiting();
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name !== CACHE);
  await Promise.all(older.map((name) => caches.delete(name)));
  await self.clients.claim();
}

async function kept(path, request) {
  return (await caches.match(path, { cacheName: CACHE, ignoreVary: true })) ?? fetch(request);
}
