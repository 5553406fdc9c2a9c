const tip = document.getElementById("tip");
const hide = () => { tip.hidden = true; };
const show = (text, x, y) => {
  [tip.hidden, tip.textContent] = [false, text];
  tip.style.left = `${Math.max(Math.min(x + 14, innerWidth - tip.offsetWidth - 20), 0)}px`;
  tip.style.top = `${Math.min(y + 14, innerHeight - tip.offsetHeight)}px`;
};
// A finger never leaves a picture as a mouse does.
addEventListener("pointerdown", hide, true);
addEventListener("scroll", hide, true);

for (const figure of document.querySelectorAll("figure")) {
  const image = figure.querySelector("img");
  const points = JSON.parse(figure.querySelector("script").textContent);
  let place = -1;
  image.onclick = () => image.classList.toggle("zoomed");
  image.onmouseleave = image.onblur = hide;
  image.onpointermove = (event) => {
    let nearest = null, reach = 60;
    for (const [x, y, text] of points) {
      const distance = Math.hypot(x * image.width - event.offsetX, y * image.height - event.offsetY);
      if (distance < reach) [nearest, reach] = [text, distance];
    }
    if (nearest === null) hide();
    else show(nearest, event.clientX, event.clientY);
  };
  image.onpointerup = (event) => { if (event.pointerType !== "mouse") hide(); };
  image.onkeydown = (event) => {
    const leap = Math.ceil(points.length / 20);
    const step = { ArrowRight: 1, ArrowLeft: -1, PageDown: leap, PageUp: -leap }[event.key];
    if (event.key === "Escape") hide();
    if (event.key === "Enter") image.click();
    if (!step || !points.length) return;
    event.preventDefault();
    place = Math.min(Math.max(place + step, 0), points.length - 1);
    const [x, y, text] = points[place], box = image.getBoundingClientRect();
    show(text, box.left + x * box.width, box.top + y * box.height);
  };
}

// On paper nothing can be unfolded.
let folded = [];
onbeforeprint = () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
};
onafterprint = () => { for (const each of folded) each.open = false; };
