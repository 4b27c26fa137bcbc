{% load static %}// Shows a pushed alert, and opens its link. It caches nothing and sees no request.

self.addEventListener("install", () => self.skipWaiting());

self.addEventListener("push", (event) => {
  const { title, body, link } = event.data.json();
  const shown = self.registration.showNotification(title, {
    body,
    data: link,
    icon: "{% static 'phone/icon-192.png' %}",
    // A repeat takes the place of the last, and sounds again.
    tag: link || title,
    renotify: true,
    requireInteraction: true,
    vibrate: [400, 150, 400, 150, 400],
  });
  event.waitUntil(shown);
});

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(clients.openWindow(event.notification.data || self.registration.scope));
});
