// A plain link shows nothing while a report is drawn, and hides why the server refused. So files are fetched here.
const KEEP_MILLISECONDS = 600_000; // Time to answer the browser's "Save as".

function showProblem(message) {
  const box = Object.assign(document.createElement("div"), { className: "download-problem", role: "alert" });
  const close = Object.assign(document.createElement("button"), { textContent: "Close" });
  close.onclick = () => box.remove();
  box.append(message, close);
  document.body.append(box);
}

async function save(address) {
  const name = decodeURIComponent(address.split("/").pop());
  let reason = "The server did not answer. Check your connection, and try again.";
  try {
    const response = await fetch(address, { redirect: "error" });
    if (response.ok) {
      const href = URL.createObjectURL(await response.blob());
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_MILLISECONDS);
      return;
    }
    // Anything but plain text is a proxy's own page.
    if (response.headers.get("content-type")?.startsWith("text/plain")) reason = await response.text();
  } catch {}
  showProblem(`${name} was not downloaded. ${reason}`);
}

document.addEventListener("click", async (event) => {
  const link = event.target.closest?.('[class*="st-key-download-"] a[href*="/download/"]');
  if (!link) return;
  event.preventDefault();
  if (link.ariaBusy === "true") return;
  document.querySelector(".download-problem")?.remove();
  link.ariaBusy = "true";
  await save(link.href);
  link.ariaBusy = null;
}, true);
