// Small helps. Every form works without them.

// A second tap while the first is on its way would enter a drum twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy === "true") event.preventDefault();
  form.ariaBusy = "true";
});
addEventListener("pageshow", () => {
  for (const form of document.forms) form.ariaBusy = null;
});

for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  const most = Number(input.dataset.mostBytes);
  input.addEventListener("change", () => {
    const tooLarge = input.files[0]?.size > most;
    input.setCustomValidity(tooLarge ? `This file is over the limit of ${most / 2 ** 20} MiB; split it.` : "");
    input.reportValidity();
  });
}
