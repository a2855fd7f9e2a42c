// Once the first page is drawn, fetch the scripts that the next click would otherwise wait for.
// front_end.py defines LATER, the list of their addresses.
const poll = setInterval(() => {
  if (!document.querySelector('[data-test-script-state="notRunning"] .brand')) return;
  clearInterval(poll);
  for (const address of LATER) import(address).catch(() => {});
}, 200);
