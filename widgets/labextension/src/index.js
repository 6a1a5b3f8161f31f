// PRISM in JupyterLab and Notebook 7. After a change here, `npm ci && npm run build`.
import highlighting from "./highlighting.js";
import insertCell from "./insert-cell.js";
import pictures from "./pictures.js";

export default [highlighting, insertCell, pictures];
