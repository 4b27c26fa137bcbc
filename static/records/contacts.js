// Adds, moves and removes contacts. The rows keep their numbered names, and the text moves.

const rows = document.querySelector("#contact-rows");
const add = document.querySelector("#add-contact");
const total = document.querySelector("[name=contacts-TOTAL_FORMS]");
const most = Number(document.querySelector("[name=contacts-MAX_NUM_FORMS]").value);

function swap(row, other) {
  const theirs = other.querySelectorAll("input");
  row.querySelectorAll("input").forEach((input, index) => {
    [input.value, theirs[index].value] = [theirs[index].value, input.value];
  });
}

function move(row, other, direction) {
  if (!other) return;
  swap(row, other);
  other.querySelector(`[data-do=${direction}]`).focus();
}

function remove(row) {
  for (let each = row; each.nextElementSibling; each = each.nextElementSibling) {
    swap(each, each.nextElementSibling);
  }
  rows.lastElementChild.remove();
  recount();
  add.focus();
}

function recount() {
  total.value = rows.children.length;
  add.disabled = rows.children.length >= most;
}

rows.addEventListener("click", ({ target }) => {
  const row = target.closest("li");
  if (target.dataset.do === "up") move(row, row.previousElementSibling, "up");
  if (target.dataset.do === "down") move(row, row.nextElementSibling, "down");
  if (target.dataset.do === "remove") remove(row);
});

add.addEventListener("click", () => {
  const blank = document.querySelector("#contact-row").innerHTML;
  rows.insertAdjacentHTML("beforeend", blank.replaceAll("__prefix__", rows.children.length));
  rows.lastElementChild.querySelector("input").focus();
  recount();
});

recount();
