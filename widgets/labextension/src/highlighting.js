// The PRISM language and file type.
import { LanguageSupport, StreamLanguage } from "@codemirror/language";
import { Compartment, EditorState, Prec } from "@codemirror/state";
import {
  EditorExtensionRegistry,
  IEditorExtensionRegistry,
  IEditorLanguageRegistry,
} from "@jupyterlab/codemirror";
import { textEditorIcon } from "@jupyterlab/ui-components";

import tokens from "./tokens.js";

const MIME = "text/x-prism";
const SUFFIXES = ["psm", "slp"];

// A cell that opens with %%prism or %%python is in that language, whatever the kernel's is.
function followMagic(languages, source) {
  const slot = new Compartment();
  const choose = (text) => languages.get(/^%%(\w+)/.exec(text)?.[1]) ?? languages.get(null);
  const follow = EditorState.transactionExtender.of(({ startState, newDoc }) => {
    const language = choose(newDoc.line(1).text);
    return language === slot.get(startState) ? null : { effects: slot.reconfigure(language) };
  });
  return [Prec.highest(slot.of(choose(source))), follow];
}

export default {
  id: "prism-kernel:highlighting",
  description: "Highlights PRISM cells and files.",
  autoStart: true,
  requires: [IEditorLanguageRegistry, IEditorExtensionRegistry],
  async activate(app, languages, extensions) {
    const prism = new LanguageSupport(StreamLanguage.define(tokens));
    const names = { name: "prism", displayName: "PRISM" };
    languages.addLanguage({ ...names, mime: MIME, extensions: SUFFIXES, support: prism });
    app.docRegistry.addFileType({
      ...names,
      mimeTypes: [MIME],
      extensions: SUFFIXES.map((suffix) => `.${suffix}`),
      icon: textEditorIcon,
    });

    const magics = new Map().set(null, []).set("prism", prism);
    extensions.addExtension({
      name: "prism-kernel:magics",
      factory: ({ model }) =>
        EditorExtensionRegistry.createImmutableExtension(
          followMagic(magics, model.sharedModel.getSource()),
        ),
    });
    magics.set("python", (await languages.getLanguage("python")).support);
  },
};
