/**
 * anywidget gives a widget's script two seconds to load. If the page is busy for longer, the widget
 * is still drawn, but every message from the kernel ends in "Failed to initialize model". Such a
 * model is given back the handler of its base class, and asks for the state that it missed.
 */
export async function restoreHearing(model) {
  const whole = await model.widget_manager?.get_model?.(model.get("identity")).catch(() => null);
  try {
    await whole?._handle_comm_msg?.({ content: { data: {} } }); // a message that says nothing
  } catch {
    const base = Object.getPrototypeOf(whole.constructor.prototype);
    whole.comm?.on_msg(base._handle_comm_msg.bind(whole));
    whole.comm?.send({ method: "request_state" });
  }
}
