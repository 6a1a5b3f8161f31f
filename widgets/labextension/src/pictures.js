// Shows an output's widget while its model lives, and its still picture at all other times.
// Left alone, JupyterLab prefers the widget even when all it can say is "model not found".
import { IRenderMimeRegistry, MimeModel } from "@jupyterlab/rendermime";
import { Panel, Widget } from "@lumino/widgets";

const PICTURE = "application/vnd.prism.picture+json"; // marks our outputs, and holds nothing
const WIDGET = "application/vnd.jupyter.widget-view+json";
const SVG = "image/svg+xml";
const SELECTABLE = '<svg data-prism-still="selectable"'; // see `still_svg` in theme.py
const RANK = -20; // before the widget manager's

class Picture extends Panel {
  constructor(registry) {
    super();
    this.addClass("prism-still");
    this.registry = registry; // the application's; each notebook has a copy with its own manager
    this.live = null;
  }

  async renderModel(model) {
    await null; // the output area adopts a renderer just after it calls this
    if (this.isDisposed) return;
    this.model = model;
    this.stale = true;
    const id = model.trusted ? model.data[WIDGET]?.model_id : undefined;
    if (id !== this.modelId) {
      this.modelId = id;
      this.dropWidget();
      if (id) await this.addLive(model.data[WIDGET]);
    }
    this.choose();
  }

  // The manager serves only renderers that are children of the output, so this one is our sibling.
  async addLive(view) {
    const output = this.parent;
    const registry = output?.parent?.rendermime;
    if (!registry?.getFactory(WIDGET) || !output.insertWidget) return;
    const live = (this.live = registry.createRenderer(WIDGET));
    live.addClass("jp-OutputArea-output");
    live.hide();
    live.node.addEventListener("prism:save", ({ detail }) => {
      this.model.setData({ data: { ...this.model.data, ...detail } }); // its still has changed
    });
    output.insertWidget(output.widgets.indexOf(this), live);
    this.observer = new MutationObserver(() => this.opening || this.choose());
    this.observer.observe(live.node, { childList: true });

    const data = { [WIDGET]: { ...view } }; // a copy, since the renderer erases the id on closing
    const rendered = live.renderModel(new MimeModel({ data, trusted: true }));
    // A notebook has no manager until it has a kernel, which may be never. With one, the answer
    // comes at once, and waiting for it spares a flash of the still.
    this.opening = registry.getFactory(WIDGET) !== this.registry.getFactory(WIDGET);
    if (this.opening) await rendered.finally(() => (this.opening = false));
  }

  choose() {
    if (this.isDisposed || this.opening) return;
    const alive = this.live?.node.childElementCount > 0; // its complaints are bare text
    this.live?.setHidden(!alive);
    this.setHidden(alive);
    if (alive || this.stale) [...this.widgets].forEach((widget) => widget.dispose());
    if (!alive && !this.widgets.length) {
      this.addWidget(this.still());
      if (this.model.data[WIDGET]) this.addWidget(remark());
    }
    this.stale = false;
  }

  still() {
    const { trusted, metadata } = this.model;
    const { [PICTURE]: _mark, [WIDGET]: _view, ...data } = this.model.data;
    if (trusted && data[SVG]?.startsWith(SELECTABLE)) return selectable(data[SVG]);
    if (data[SVG]) return drawing(data[SVG], data["text/plain"] ?? "");
    const type = this.registry.preferredMimeType(data, trusted ? "any" : "ensure");
    if (!type) return new Widget();
    const renderer = this.registry.createRenderer(type);
    renderer.renderModel(new MimeModel({ data, metadata, trusted }));
    return renderer;
  }

  dropWidget() {
    this.observer?.disconnect();
    this.live?.dispose();
    this.live = null;
  }

  dispose() {
    this.dropWidget();
    super.dispose();
  }
}

function remark() {
  const widget = new Widget();
  widget.node.textContent = "This is a saved picture. Run its cell again to use the controls.";
  widget.node.style.cssText = "color: var(--jp-ui-font-color2); font-style: italic";
  return widget;
}

// In the page, an SVG's text can be found and copied. There it must follow JupyterLab's theme.
function selectable(svg) {
  const widget = new Widget();
  const dark = '[data-jp-theme-light="false"]';
  widget.node.innerHTML = svg.replace("@media (prefers-color-scheme:dark)", dark);
  widget.node.style.cssText = "max-height: 80vh; overflow: auto";
  widget.node.firstChild.style.cssText = "max-width: 100%; height: auto";
  return widget;
}

// As an image, an SVG can run no script and fetch nothing, so an untrusted notebook may show it.
function drawing(svg, description) {
  const widget = new Widget();
  const image = widget.node.appendChild(new Image());
  image.src = `data:${SVG},${encodeURIComponent(svg)}`;
  image.alt = description;
  image.style.maxWidth = "100%";
  return widget;
}

export default {
  id: "prism-kernel:pictures",
  description: "Shows a still picture where a widget's model is gone.",
  autoStart: true,
  requires: [IRenderMimeRegistry],
  activate(app, registry) {
    const createRenderer = () => new Picture(registry);
    registry.addFactory({ safe: true, mimeTypes: [PICTURE], createRenderer }, RANK);
  },
};
