// Once the first page is drawn, fetch the scripts that the next click would otherwise wait for.
const look = setInterval(() => {
  if (!document.querySelector('[data-test-script-state="notRunning"] .brand')) return;
  clearInterval(look);
  for (const address of LATER) import(address).catch(() => {});
}, 200);
