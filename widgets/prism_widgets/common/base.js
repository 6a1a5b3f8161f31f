// What every widget's script is made of: elements, controls, and the link to the kernel.
const SLOW_REPLY = 1500; // milliseconds before a slow answer is remarked on
const KERNEL_GONE = "The kernel that made this has stopped. Run its cell again.";

function fill(element, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

/** An HTML element: `h("p", {class: "note", onclick}, "text", child)`. Strings stay text. */
export function h(tag, properties = {}, ...children) {
  return fill(document.createElement(tag), properties, children);
}

/** Likewise an SVG element. */
export function svgElement(tag, properties = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
}

/** Replace an element's children. */
export function put(element, ...children) {
  element.replaceChildren();
  return fill(element, {}, children);
}

/** Set an element's text in place. New children would make the browser restyle the notebook. */
export function write(element, text) {
  const node = element.firstChild ?? element.appendChild(new Text());
  if (node.data !== text) node.data = text;
}

/** The element for an SVG document that the kernel drew. */
export function parseSvg(text) {
  const parsed = new DOMParser().parseFromString(text, "image/svg+xml");
  return document.importNode(parsed.documentElement, true);
}

/** A button. Give `name` if the label is only a sign. */
export function button(label, onclick, name = null) {
  return h("button", { type: "button", onclick, title: name, "aria-label": name }, label);
}

/** A button that stays pressed. */
export function toggle(label, pressed, onchange) {
  const element = button(label, () => {
    pressed = !pressed;
    element.setAttribute("aria-pressed", pressed);
    onchange(pressed);
  });
  element.setAttribute("aria-pressed", pressed);
  return element;
}

/** A menu of `[value, label]` pairs. */
export function menu(name, options, chosen, onchange) {
  const items = options.map(([value, label]) => h("option", { selected: value === chosen }, label));
  const change = (event) => onchange(options[event.target.selectedIndex][0]);
  return h("select", { "aria-label": name, title: name, onchange: change }, items);
}

export function toolbar(...children) {
  return h("div", { class: "prism-toolbar" }, children);
}

/** A number to a few significant digits. */
export function formatNumber(x, digits = 4) {
  if (x == null || Number.isNaN(x)) return "?";
  if (!Number.isFinite(x)) return x > 0 ? "inf" : "-inf";
  if (x !== 0 && Math.abs(x) < 1e-4) return x.toExponential(digits - 1).replace(/\.?0+e/, "e");
  return String(Math.abs(x) >= 10 ** digits ? Math.round(x) : Number(x.toPrecision(digits)));
}

export function formatCount(n) {
  return n.toLocaleString("en-US");
}

/** Wrap an async function so that calls made while it runs collapse into the last one. */
export function latest(work) {
  let running = null;
  let waiting = null;
  async function drain() {
    try {
      while (waiting) {
        const next = waiting;
        waiting = null;
        await work(...next);
      }
    } finally {
      running = null;
    }
  }
  return (...values) => {
    waiting = values;
    return (running ??= drain());
  };
}

/**
 * JupyterLab's shortcuts, such as "d d", must not act in a widget. Saving and running may.
 * They match whatever has the focus, so the mark must be on that very element.
 */
function guardShortcuts({ target, key, shiftKey, ctrlKey, metaKey }) {
  if (!target.closest?.(".prism")) return window.removeEventListener("keydown", guardShortcuts, true);
  const command = ctrlKey || metaKey;
  const forJupyter = (key === "s" && command) || (key === "Enter" && (shiftKey || command));
  target.toggleAttribute("data-lm-suppress-shortcuts", !forJupyter);
}

/**
 * anywidget gives a widget's script two seconds to load. If the page is busy for longer, the widget
 * is still drawn, but every message from the kernel ends in "Failed to initialize model". Such a
 * model is given back the handler of its base class, and asks for the state that it missed.
 */
async function reconnect(model) {
  const whole = await model.widget_manager?.get_model?.(model.get("identity")).catch(() => null);
  try {
    await whole?._handle_comm_msg?.({ content: { data: {} } }); // an empty message, as a test
  } catch {
    const base = Object.getPrototypeOf(whole.constructor.prototype);
    whole.comm?.on_msg(base._handle_comm_msg.bind(whole));
    whole.comm?.send({ method: "request_state" });
  }
}

/**
 * A widget's default export. `build({model, root, ask, say, onData})` fills `root`, and may
 * return a function that cleans up. `ask(name, {...})` is a promise of the result of the kernel's
 * `on_name`; if that fails, the reason is shown and the result is null. `say(text)` shows a
 * remark. `onData(f)` calls `f(data)` now and at each change.
 */
export function widget(name, build) {
  return ({ model, el }) => {
    const root = h("div", { class: `prism-${name}` });
    const status = h("div", { class: "prism-status", role: "status" });
    let gone = false; // our lab extension tells us; elsewhere a request only gets no reply
    const frame = {
      class: "prism mathjax_ignore",
      "data-scale": model.get("scale"),
      style: `--prism-scale: ${model.get("scale")}`,
      onfocusin: () => window.addEventListener("keydown", guardShortcuts, true), // before JupyterLab
      "onprism:kernel-gone": () => {
        gone = true;
        say("");
        pending.forEach((settle) => settle({}));
      },
    };
    el.append(h("div", frame, root, status));

    reconnect(model);
    const say = (text) => {
      text ||= gone ? KERNEL_GONE : "";
      if (status.textContent !== text) put(status, text);
    };
    const pending = new Map();
    model.on("msg:custom", (reply) => pending.get(reply.id)?.(reply));
    const ask = (request, values = {}) =>
      new Promise((resolve) => {
        if (gone) return resolve(null);
        const id = Math.random().toString(36).slice(2); // a model may have several views
        const remark = "Waiting for the kernel. If it has been restarted, run this cell again.";
        const timer = setTimeout(() => say(remark), SLOW_REPLY);
        pending.set(id, (reply) => {
          clearTimeout(timer);
          pending.delete(id);
          say(reply.error ?? "");
          resolve(reply.result ?? null);
        });
        model.send({ id, ask: request, with: values });
      });
    const onData = (listener) => {
      model.on("change:data", () => listener(model.get("data")));
      listener(model.get("data"));
    };
    return build({ model, root, ask, say, onData });
  };
}
