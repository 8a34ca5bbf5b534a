// Classifies penguins by species with a decision tree, and reports the cross-validated error.
import { readFileSync } from 'node:fs';
import { DecisionTreeClassifier } from 'ml-cart';
import { run } from 'parzen/trial';

const FOLDS = 5;
const SPECIES = ['Adelie', 'Chinstrap', 'Gentoo'];

// The columns are species, island, and four measurements. Two birds were not measured.
const penguins = readFileSync(new URL('penguins.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','))
  .map(([species, , ...rest]) => ({ label: SPECIES.indexOf(species), features: rest.slice(0, 4).map(Number) }))
  .filter(({ features }) => features.every(Number.isFinite));

await run(({ maxDepth, minNumSamples, gainThreshold }) => {
  let mistakes = 0;
  for (let fold = 0; fold < FOLDS; fold++) {
    // The file is sorted by species, so every fifth row is a stratified sample.
    const training = penguins.filter((_, row) => row % FOLDS !== fold);
    const held = penguins.filter((_, row) => row % FOLDS === fold);
    const tree = new DecisionTreeClassifier({ maxDepth, minNumSamples, gainThreshold });
    tree.train(
      training.map(({ features }) => features),
      training.map(({ label }) => label),
    );
    const guesses = tree.predict(held.map(({ features }) => features));
    mistakes += held.filter(({ label }, row) => label !== guesses[row]).length;
  }
  return { error: mistakes / penguins.length };
});
