// A page that has stopped updating must not go on showing people safe in bed.

const STALE_AFTER_MS = 8000;

const beds = document.getElementById("beds");
const warning = document.getElementById("beds-stale");
let countdown;

function showStale(isStale) {
  beds.classList.toggle("stale", isStale);
  warning.hidden = !isStale;
}

function refreshed() {
  showStale(false);
  clearTimeout(countdown);
  countdown = setTimeout(showStale, STALE_AFTER_MS, true);
}

beds.addEventListener("htmx:afterSwap", refreshed);
refreshed();
