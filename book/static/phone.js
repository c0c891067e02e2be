// On a phone, a wide picture is too small to read, and a printed line is too long to fit.
document.addEventListener("DOMContentLoaded", () => {
    for (const picture of document.querySelectorAll("article img:not(a img)")) {
        const link = document.createElement("a");
        link.href = picture.src;
        link.title = "Open the picture";
        picture.replaceWith(link);
        link.append(picture);
    }
    // Columns stand at least two spaces apart. Any other output is plain lines, which may wrap.
    for (const output of document.querySelectorAll("article .cell_output pre")) {
        if (/ {2,}\S/.test(output.textContent)) {
            output.classList.add("columns");
            new ResizeObserver(() => {
                output.parentElement.classList.toggle("scrolls", output.scrollWidth > output.clientWidth + 1);
            }).observe(output);
        }
    }
});
