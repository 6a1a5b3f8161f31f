// PRISM in JupyterLab and Notebook 7. After a change here, `npm ci && npm run build`.
import cells from "./cells.js";
import highlighting from "./highlighting.js";
import insertCell from "./insert-cell.js";
import kernelGone from "./kernel-gone.js";
import pictures from "./pictures.js";

export default [cells, highlighting, insertCell, kernelGone, pictures];
