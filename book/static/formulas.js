// MathJax cannot break a formula into lines. So one that is wider than its place is made smaller until it fits.
function fitFormulas() {
    for (const formula of document.querySelectorAll("article mjx-math")) {
        formula.style.fontSize = "";
        const room = formula.closest("div.math, p, li, article").clientWidth;
        const width = formula.getBoundingClientRect().width;
        if (room > 0 && width > room) formula.style.fontSize = `${Math.floor((98 * room) / width)}%`;
    }
}

window.addEventListener("load", () => window.MathJax?.startup?.promise.then(fitFormulas));
window.addEventListener("resize", fitFormulas);
document.addEventListener("toggle", fitFormulas, true); // a folded hint has no width until it opens
