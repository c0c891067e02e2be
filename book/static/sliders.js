// Each slider carries its positions in data-stops. Moving one returns the others beside it to their start.
function label(input) {
    const stop = JSON.parse(input.dataset.stops)[input.value];
    input.closest("label").querySelector("b").textContent = stop.value;
    input.setAttribute("aria-valuetext", stop.value);
    return stop;
}

document.addEventListener("input", (event) => {
    const group = event.target.closest(".sliders");
    if (!group) return;
    for (const other of group.querySelectorAll("input")) {
        if (other !== event.target) {
            other.value = other.defaultValue;
            label(other);
        }
    }
    const stop = label(event.target);
    const picture = group.querySelector("img");
    picture.src = picture.closest("a").href = stop.picture;
    picture.alt = stop.description;
    group.querySelector("p").textContent = stop.words;
});
