// What anywidget runs for every widget. No server offers our scripts, so the kernel sends them in
// `modules`, each after those that it imports. Each gets an address in the page, which takes the
// place of its path in the others, and the browser then imports them as ordinary ES modules.
async function render(context) {
  const addresses = new Map();
  for (let { name, source, imports } of context.model.get("modules")) {
    for (const [path, other] of imports) source = source.replaceAll(path, addresses.get(other));
    addresses.set(name, URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
  }
  const script = await import([...addresses.values()].at(-1));
  addresses.forEach((address) => URL.revokeObjectURL(address));
  return script.default(context);
}

export default { render };
