import type { SerializerService } from 'nestjs-sequelize-resources';

export declare const serializer: SerializerService;
