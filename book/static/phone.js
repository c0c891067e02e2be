// On a phone, a wide picture is too small to read, and a printed line is too long to fit.
function sayIfItScrolls(box) {
    const sign = document.createElement("div");
    sign.className = "scroll-sign";
    sign.textContent = "Scroll sideways for the rest →";
    box.before(sign);
    new ResizeObserver(() => (sign.hidden = box.scrollWidth <= box.clientWidth + 1)).observe(box);
}

// A line of code that wraps must go on to the right of its start, or it would seem to leave its loop.
function indentWrappedLines(code) {
    const texts = code.textContent.split("\n");
    const lines = code.innerHTML.replace(/\n$/, "").split("\n"); // the highlighter ends all its tags on each line
    const indent = (index) => texts[index].match(/^ */)[0].length;
    code.innerHTML = lines
        .map((line) => line.replace(/^ +/, '<span class="code-indent">$&</span>'))
        .map((line, index) => `<span class="code-line" style="--indent: ${indent(index)}ch">${line}\n</span>`)
        .join("");
}

document.addEventListener("DOMContentLoaded", () => {
    for (const picture of document.querySelectorAll("article img:not(a img)")) {
        const link = document.createElement("a");
        link.href = picture.src;
        link.title = "Open the picture";
        picture.replaceWith(link);
        link.append(picture);
    }
    document.querySelectorAll("article .highlight pre:not(.cell_output pre)").forEach(indentWrappedLines);
    // Columns stand at least two spaces apart. Any other output is plain lines, which may wrap.
    for (const output of document.querySelectorAll("article .cell_output pre")) {
        if (/ {2,}\S/.test(output.textContent)) {
            output.classList.add("columns");
            sayIfItScrolls(output);
        }
    }
    document.querySelectorAll("article .pst-scrollable-table-container").forEach(sayIfItScrolls);
});
