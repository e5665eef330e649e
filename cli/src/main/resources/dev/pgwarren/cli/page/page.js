// The publisher renders the page. This only fetches it again, while someone can see it.
async function refresh() {
  if (!document.hidden && document.getSelection().isCollapsed) {
    const lost = document.getElementById("lost");
    try {
      const response = await fetch(location.pathname, { signal: AbortSignal.timeout(10000) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const fresh = page.querySelector("main");
      lost.hidden = response.ok && fresh !== null;
      if (lost.hidden) {
        document.querySelector("main").replaceWith(fresh);
      }
    } catch {
      lost.hidden = false;
    }
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);
