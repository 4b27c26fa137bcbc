// A reload would post the form again, and make a second device. It goes to the patient instead.
history.replaceState(null, "", document.querySelector("#done").href);
