// In place of either vendor's script. Its button solves the CAPTCHA, with a token that the stand-in takes once.
{
  const source = new URL(document.currentScript.src);
  const vendor = source.hostname.includes("hcaptcha") ? "hcaptcha" : "turnstile";
  window.widget = { resets: 0, frames: 0 };
  window[vendor] = {
    render(place, options) {
      const [width, height] = options.size === "compact" ? [164, 144] : [303, 78];
      const box = Object.assign(document.createElement("button"), { type: "button", id: "solve", textContent: "I am human" });
      Object.assign(box.style, { width: `${width}px`, height: `${height}px`, margin: 0, background: "#555", color: "#fff" });
      box.onclick = () => options.callback(`solved ${crypto.randomUUID()}`);
      const frame = Object.assign(document.createElement("iframe"), { hidden: true, src: `${source.origin}/widget-frame` });
      frame.style.display = "none";
      addEventListener("message", (event) => (widget.frames += event.origin === source.origin));
      place.append(box, frame);
      if (vendor === "hcaptcha") {
        // Too long for a request, were it sent along.
        const copy = { type: "hidden", name: "h-captcha-response", value: "x".repeat(17000) };
        place.append(Object.assign(document.createElement("input"), copy));
      }
      widget.options = options;
      return "the widget";
    },
    reset: (id) => (widget.resets += id === "the widget"),
  };
  window[source.searchParams.get("onload")]();
}
