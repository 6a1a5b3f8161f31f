import { button, put, toolbar, widget } from "../common/base.js";

export default widget("not-run", ({ model, root, say }) => {
  const run = () => {
    const options = { bubbles: true, cancelable: true, composed: true };
    const refused = root.dispatchEvent(new CustomEvent("prism:run-above", options));
    if (refused) say(model.get("data").otherwise);
  };
  put(root, toolbar(button("Run the cells above, and then this one", run)));
});
