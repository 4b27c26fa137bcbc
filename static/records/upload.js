const form = document.querySelector("#upload");

form.addEventListener("submit", (event) => {
  // The server refuses it too, but a browser that is still sending may never show that reply.
  const fits = form.elements.file.files[0].size < Number(form.dataset.largest);
  document.querySelector("#too-large").hidden = fits;
  document.querySelector("#sending").hidden = !fits;
  if (!fits) event.preventDefault();
});
