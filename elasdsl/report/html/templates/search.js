// This script shows the point that the reader chooses. All that it writes is text, never markup.
const { choices, measures, first, runs } = JSON.parse(document.getElementById("choices").textContent);
const panel = document.getElementById("chosen");
const list = panel.querySelector("select");

function row(title, cells, strong) {
  const line = document.createElement("tr");
  const heading = line.appendChild(document.createElement("th"));
  heading.textContent = title;
  heading.className = strong ? "strong" : "";
  for (const text of cells) line.insertCell().textContent = text;
  return line;
}

function choose(id) {
  const choice = choices.find((other) => other.id === id);
  const known = measures.filter((measure) => measure.name in choice.effects);
  list.value = id;
  panel.querySelector("h3").textContent = choice.title;
  panel.querySelector("pre").textContent = choice.lets.map(([name, value]) => `${name} = ${value}`).join("\n");
  panel.querySelector("tbody").replaceChildren(
    ...known.map((measure) => row(measure.title, choice.effects[measure.name], measure.asked)),
    ...choice.limits.map(([limit, verdict, ...margin]) => row(`Margin to ${limit}: ${verdict}`, margin, true)),
  );
  panel.querySelector("table").hidden = !choice.fresh;
  panel.querySelector("small").textContent = choice.fresh
    ? `From ${runs} fresh runs.`
    : "Its place is an estimate that no fresh runs have confirmed. For figures, run elasdsl compare with these values.";
  for (const mark of document.querySelectorAll("[data-choice]")) {
    mark.classList.toggle("chosen", mark.dataset.choice === id);
  }
}

list.append(...choices.map((choice) => new Option(choice.label, choice.id)));
list.addEventListener("change", () => choose(list.value));
document.addEventListener("click", (event) => {
  const mark = event.target.closest("[data-choice]");
  if (mark) choose(mark.dataset.choice);
});
choose(first);
panel.hidden = false;
