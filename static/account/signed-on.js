// The last page of the window that lock.js opened. If it may not close, it becomes the desk.

new BroadcastChannel("mas:signed-on").postMessage(null);
setTimeout(() => window.close(), 200);
setTimeout(() => location.replace(document.getElementById("next").href), 1500);
