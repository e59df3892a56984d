import type { EmbedService } from 'nestjs-sequelize-resources';

export declare const embed: EmbedService;
