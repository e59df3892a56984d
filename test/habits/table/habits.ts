import { associationHabits } from './associations.js';
import { attributeHabits } from './attributes.js';
import { hidingHabits } from './hiding.js';
import { hookHabits } from './hooks.js';
import { modelOptionHabits } from './model-options.js';
import { validationHabits } from './validation.js';

export const habits = [
  ...modelOptionHabits,
  ...attributeHabits,
  ...validationHabits,
  ...hookHabits,
  ...hidingHabits,
  ...associationHabits,
];
